target_sources(stationary PRIVATE dipoles.cpp moves.cpp regions.cpp relaxation.cpp tally.cpp
               transition.cpp)
