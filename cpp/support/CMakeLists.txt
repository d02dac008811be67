target_sources(stationary PRIVATE parallel.cpp)
