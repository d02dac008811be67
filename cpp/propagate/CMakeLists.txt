target_sources(stationary PRIVATE tape.cpp machine.cpp euler.cpp stability.cpp watch.cpp)
stationary_simd_sources(propagate kernels.simd.cpp)
