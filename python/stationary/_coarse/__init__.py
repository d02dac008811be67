"""Bursts, and the coarse map that they define: lift, burst, restrict."""
