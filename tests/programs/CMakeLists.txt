# Models that the tests run. Each is built with a compiler driver, and most also against the yardstick.
set(warnings -Wall -Wextra -Werror)

tidemark_driver_model(random random.c -O2 ${warnings})
tidemark_yardstick_model(random-yardstick random.c)

# The compiler and the headers turn one call into different ones, by the flags.
tidemark_driver_model(stdio-plain stdio.c -O0 -fno-builtin ${warnings})
tidemark_driver_model(stdio-fortified stdio.c -O2 -D_FORTIFY_SOURCE=2 ${warnings})
tidemark_yardstick_model(stdio-yardstick stdio.c)

tidemark_driver_model(ordinary ordinary.cpp -O1 ${warnings})
tidemark_yardstick_model(ordinary-yardstick ordinary.cpp)

add_library(gate OBJECT gate.c)
tidemark_driver_model(failing failing.cpp -O1 $<TARGET_OBJECTS:gate> ${warnings})
add_custom_command(OUTPUT failing APPEND DEPENDS gate $<TARGET_OBJECTS:gate>)
