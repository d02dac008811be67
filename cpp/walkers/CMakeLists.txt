target_sources(stationary PRIVATE chain.cpp products.cpp resample.cpp voronoi.cpp)
