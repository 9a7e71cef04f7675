# Puts the report's page together from page/ and from d3-force, as the system's packages have it. The result is a C++
# string in `output`, in which only @data@ is left to fill in.
function(hopd_embed_report_page output)
  set(page ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/page)
  macro(append_file variable file)
    file(READ ${file} text)
    string(APPEND ${variable} "${text}\n")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  endmacro()

  find_path(HOPD_NODE_MODULES d3-force/dist/d3-force.min.js PATHS /usr/share/nodejs REQUIRED
            DOC "The folder that holds d3-force and the modules that it needs")
  foreach(module d3-collection d3-dispatch d3-quadtree d3-timer d3-force)
    # Only version 1 of d3-force needs this one.
    if(module STREQUAL d3-collection AND NOT EXISTS ${HOPD_NODE_MODULES}/${module})
      continue()
    endif()
    append_file(library ${HOPD_NODE_MODULES}/${module}/dist/${module}.min.js)
    find_file(HOPD_LICENCE_${module} NAMES LICENSE copyright PATHS ${HOPD_NODE_MODULES}/${module}
              /usr/share/doc/node-${module} NO_DEFAULT_PATH REQUIRED)
    append_file(licences ${HOPD_LICENCE_${module}})
  endforeach()
  string(REPLACE & "&amp;" licences "${licences}")
  string(REPLACE < "&lt;" licences "${licences}")

  append_file(style ${page}/page.css)
  foreach(name layout map page)
    append_file(script ${page}/${name}.js)
  endforeach()
  append_file(html ${page}/page.html)
  set(data @data@)
  string(CONFIGURE "${html}" whole @ONLY)
  file(CONFIGURE OUTPUT ${output} CONTENT "R\"hopd_page(@whole@)hopd_page\"" @ONLY)
endfunction()
