# The parsers are compiled again with sanitizers, and take the place of the kernel's own copies.
set(kernel ${PROJECT_SOURCE_DIR}/framework/src)
set(measured ${PROJECT_SOURCE_DIR}/plugins/models/measured)
file(GLOB parsers ${kernel}/mesh/files/*.cpp ${kernel}/formula/parser.cpp ${kernel}/formula/expression.cpp
     ${kernel}/mesh/topology.cpp ${kernel}/mesh/refine.cpp ${kernel}/scenario/json.cpp ${kernel}/scenario/overrides.cpp
     ${kernel}/scenario/validation.cpp ${kernel}/storage/vtu_reader.cpp ${kernel}/storage/checkpoint.cpp
     ${kernel}/support/text_file.cpp ${kernel}/support/base64.cpp ${kernel}/plugins/manifest.cpp
     ${measured}/table.cpp ${measured}/fields.cpp ${measured}/labels.cpp ${measured}/floorplan.cpp)
set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
add_library(sanitized_parsers OBJECT ${parsers})
target_link_libraries(sanitized_parsers PUBLIC rodeo rodeo_internals PkgConfig::muparser PkgConfig::pugixml ZLIB::ZLIB)
target_compile_options(sanitized_parsers PUBLIC ${sanitizers} -O0 -D_GLIBCXX_ASSERTIONS)
set_target_properties(sanitized_parsers PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

find_program(GMSH gmsh REQUIRED)
foreach(sample 2-msh22 2-msh22-bin 2-msh41 3-msh41-bin 3-mesh)
  string(REGEX REPLACE "^(.)-([a-z0-9]+)" "-\\1;-format;\\2;" options ${sample})
  add_custom_command(OUTPUT ${sample}.msh DEPENDS sample.geo
    COMMAND ${GMSH} ${CMAKE_CURRENT_SOURCE_DIR}/sample.geo ${options} -v 1 -o ${sample}.msh)
  list(APPEND samples ${sample}.msh)
endforeach()

add_executable(fuzz_tests parsers.cpp ${samples})
target_link_libraries(fuzz_tests PRIVATE sanitized_parsers Catch2::Catch2)
target_link_options(fuzz_tests PRIVATE ${sanitizers})
target_include_directories(fuzz_tests PRIVATE ${measured}/..)
add_dependencies(fuzz_tests plugins)
add_test(NAME fuzz COMMAND fuzz_tests WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
# The time limit catches a hang. Fontconfig and plugin libraries stay allocated by design.
set_tests_properties(fuzz PROPERTIES TIMEOUT 900 ENVIRONMENT "ASAN_OPTIONS=detect_leaks=0;OMP_NUM_THREADS=1")
