target_sources(stationary PRIVATE drift_diffusion.cpp traders_closure.cpp)
