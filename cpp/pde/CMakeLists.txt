target_sources(stationary PRIVATE drift_diffusion.cpp traders_closure.cpp)
stationary_simd_sources(pde stencils.simd.cpp)
