# rodeo_add_plugin(<target> <source>... [LINK <library>...])
# Builds <target>.so, a plugin that `rodeo --plugin-path` finds in the build folder.
function(rodeo_add_plugin target)
  cmake_parse_arguments(PARSE_ARGV 1 plugin "" "" LINK)
  add_library(${target} MODULE ${plugin_UNPARSED_ARGUMENTS})
  target_link_libraries(${target} PRIVATE Rodeo::rodeo ${plugin_LINK})
  set_target_properties(${target} PROPERTIES PREFIX "" CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()
