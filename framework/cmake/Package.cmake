include(CMakePackageConfigHelpers)
set(package_folder ${PROJECT_BINARY_DIR}/lib/cmake/Rodeo)
write_basic_package_version_file(${package_folder}/RodeoConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
configure_file(framework/cmake/RodeoConfig.cmake ${package_folder} COPYONLY)
configure_file(framework/cmake/RodeoAddPlugin.cmake ${package_folder} COPYONLY)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/rodeo)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/framework/include ${PROJECT_BINARY_DIR}/include SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/framework/templates ${PROJECT_BINARY_DIR}/share/rodeo/templates SYMBOLIC)

install(TARGETS rodeo rodeo_program RUNTIME DESTINATION bin LIBRARY DESTINATION lib)
install(DIRECTORY framework/include/rodeo DESTINATION include)
install(DIRECTORY ${package_folder} DESTINATION lib/cmake)
install(DIRECTORY framework/templates schemas scenarios docs DESTINATION share/rodeo)
install(FILES README.md LICENSE CITATION.cff DESTINATION share/rodeo)

# Debian's policy asks for this file.
file(READ LICENSE licence)
file(CONFIGURE OUTPUT copyright CONTENT "${licence}
The plugin cholesky.so links CHOLMOD's supernodal module, so that one binary falls under
the GNU General Public License, version 2 or later: see /usr/share/common-licenses/GPL-2.
")
install(FILES ${PROJECT_BINARY_DIR}/copyright DESTINATION share/doc/rodeo)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME rodeo)
set(CPACK_PACKAGE_CONTACT "The Rodeo authors")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "fonts-dejavu-core")
if(TARGET python_module)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", python3-numpy")
endif()
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenblas0, openmpi-bin, g++, cmake, make")
include(CPack)
