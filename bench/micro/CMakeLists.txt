find_package(benchmark REQUIRED)

# One source per topic.
file(GLOB topics CONFIGURE_DEPENDS *.cpp)
add_executable(micro ${topics})
target_link_libraries(micro PRIVATE stationary benchmark::benchmark_main)
