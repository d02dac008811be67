target_sources(stationary PRIVATE stream.cpp)
stationary_simd_sources(random normals.simd.cpp)
