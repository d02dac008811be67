target_sources(stationary PRIVATE arnoldi.cpp basis.cpp gmres.cpp newton.cpp secants.cpp)
