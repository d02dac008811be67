target_sources(stationary PRIVATE market.cpp)
stationary_simd_sources(traders jumps.simd.cpp)
