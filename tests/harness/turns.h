// Lets one thread of all the processes of a run go at a time. Which one, and for how long, follows from the seed alone.
#pragma once

#include "table.h"

namespace tidemark::harness {

// False before the library has started, and on a thread that has ended. The rest then must not be called.
bool takes_turns();
Nanoseconds now();
// What stands for an inode number, which depends on what else the machine does.
ino_t number_for(ino_t inode);

// A place where the turn may change.
void point();
// The same, if `caller` returns into the program. A library may hold a lock that the harness cannot see.
void point(const void* caller);
// Gives the turn away until `wake` is called with `cause`, or the time has come.
void block(const void* cause, Nanoseconds until = never);
void wake(const void* cause);
// What a thread that spins does.
void give_way();

// The cause that every change to a socket or a process wakes.
inline const void* const outside = reinterpret_cast<const void*>(1);  // NOLINT(performance-no-int-to-ptr)

Seat& add_thread();
void begin_thread(Seat& seat);
void end_thread();
// Before it is spawned. The caller then fills in its id.
Seat& add_process();
bool is_alive(pid_t process);
void end_process();

}  // namespace tidemark::harness
