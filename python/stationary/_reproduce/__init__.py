"""The experiments of the paper, each as rows of one table and a figure."""
