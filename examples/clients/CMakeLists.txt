# An outside project that links to an installed kstepex: cmake -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.16)
project(client C)

find_package(MPI REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)
pkg_check_modules(KSTEPEX REQUIRED IMPORTED_TARGET kstepex)

add_executable(interface interface.c)
target_link_libraries(interface PkgConfig::KSTEPEX MPI::MPI_C)
