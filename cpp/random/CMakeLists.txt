target_sources(stationary PRIVATE normals.cpp stream.cpp)
stationary_simd_sources(random normals.simd.cpp)
