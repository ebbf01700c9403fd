// Lets one thread of all the processes of a run go at a time. Which one, and for how long, follows from the seed alone.
#pragma once

#include <string_view>

#include "table.h"

namespace tidemark::harness {

// False before the library has started, and on a thread that has ended. The rest then must not be called.
bool takes_turns();
Table& shared_table();
Nanoseconds now();
std::uint64_t random_below(std::uint64_t limit);
// Differs between runs that go on at the same time.
pid_t run_id();
// What stands for an inode number, which depends on what else the machine does.
ino_t number_for(ino_t inode);

// A place where the turn may change.
void point();
// The same, if `caller` returns into the program. A library may hold a lock that the harness cannot see.
void point(const void* caller);
// A point may have the turn change some instructions later. Until then a long copy or fill would trap at every byte.
void stop_stepping_if_long(std::size_t bytes);
// Gives the turn away until `wake` is called with `cause`, or the time has come.
void block(const void* cause, Nanoseconds until = never);
void wake(const void* cause);
// What a thread that spins does.
void yield_turn();

// The causes that are woken in every process: by any change to a socket or a process, and to a queue between ranks.
inline const void* const socket_or_process = reinterpret_cast<const void*>(1);  // NOLINT(performance-no-int-to-ptr)
inline const void* const rank_queues = reinterpret_cast<const void*>(2);        // NOLINT(performance-no-int-to-ptr)

// Whoever starts a thread or a process adds it, and the new one then waits in `begin_...` for its first turn.
Thread& add_thread(pid_t process);
void begin_thread(Thread& thread);
void begin_process();
bool is_running(pthread_t handle);
void end_thread();
void end_process();
// As `waitpid` with no options.
pid_t wait_for_child(pid_t child, int* status);
// Kills another process, if it has not ended.
void kill_process(pid_t process);
[[noreturn]] void abort_run(std::string_view why);

}  // namespace tidemark::harness
