file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS src/*.cpp)
configure_file(src/version.hpp.in generated/version.hpp)

# The kernel's own headers, for the program and the tests. They are not installed.
add_library(rodeo_internals INTERFACE)
target_include_directories(rodeo_internals INTERFACE src ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_link_libraries(rodeo_internals INTERFACE Boost::headers fmt::fmt)

add_library(products_avx2 OBJECT src/base/products.cpp)
target_link_libraries(products_avx2 PRIVATE rodeo_internals Eigen3::Eigen)
target_compile_definitions(products_avx2 PRIVATE RODEO_AVX2)
set_target_properties(products_avx2 PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
# Without inlining, AVX2 copies of the standard library's templates could be linked in for all callers.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64 AND NOT RODEO_SANITIZE)
  target_compile_options(products_avx2 PRIVATE -mavx2 -mfma -O3)
endif()

add_library(rodeo SHARED ${kernel_sources} $<TARGET_OBJECTS:products_avx2>)
add_library(Rodeo::rodeo ALIAS rodeo)
compile_by_folder(rodeo)
set_source_files_properties(src/base/products.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON) # It renames Eigen.
target_include_directories(rodeo PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_compile_features(rodeo PUBLIC cxx_std_17)
target_compile_definitions(rodeo PRIVATE BOOST_DLL_USE_STD_FS)
target_compile_options(rodeo PRIVATE -fno-semantic-interposition)
target_link_libraries(rodeo PRIVATE
  $<BUILD_INTERFACE:rodeo_internals> Eigen3::Eigen TBB::tbb Rodeo::metis PkgConfig::pugixml ZLIB::ZLIB PkgConfig::muparser
  PkgConfig::compression PkgConfig::cairo PNG::PNG Threads::Threads ${CMAKE_DL_LIBS})
set_target_properties(rodeo PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# What the Python module shares with the command line.
file(GLOB host_sources CONFIGURE_DEPENDS cli/authoring/*.cpp cli/result_folder.cpp cli/study/cases.cpp)
add_library(rodeo_host STATIC ${host_sources})
compile_by_folder(rodeo_host)
target_include_directories(rodeo_host PUBLIC cli)
target_link_libraries(rodeo_host PUBLIC rodeo rodeo_internals)
set_target_properties(rodeo_host PROPERTIES POSITION_INDEPENDENT_CODE ON)

file(GLOB_RECURSE program_sources CONFIGURE_DEPENDS cli/*.cpp)
list(REMOVE_ITEM program_sources ${host_sources})
if(RODEO_SANITIZE) # AddressSanitizer brings an allocator of its own.
  list(FILTER program_sources EXCLUDE REGEX allocation.cpp$)
endif()
add_executable(rodeo_program ${program_sources})
compile_by_folder(rodeo_program)
set_source_files_properties(cli/allocation.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON) # It replaces operator new.
target_link_libraries(rodeo_program PRIVATE rodeo_host CLI11::CLI11)
set_target_properties(rodeo_program PROPERTIES
  OUTPUT_NAME rodeo
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin
  INSTALL_RPATH $ORIGIN/../lib)
