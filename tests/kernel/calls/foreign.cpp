// Handlers that now and then call what is not known to be safe.
#include <pwd.h>
#include <search.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <list>
#include <set>
#include <sstream>
#include <thread>
#include <vector>

#include "kinds.h"
#include "plain.h"

namespace {

void direct(Hopper* lp) { show(lp, seldom(lp) ? plain_next() : 0); }

long (*volatile chosen)() = plain_next;
void through_pointer(Hopper* lp) { show(lp, seldom(lp) ? chosen() : 0); }

void virtual_function(Hopper* lp) {
    auto& counter = own<std::unique_ptr<PlainCounter>>(lp);
    if (!counter) counter = plain_counter();
    show(lp, seldom(lp) ? counter->next() : 0);
}

void called_back(Hopper* lp) {
    auto& seen = own<std::vector<long>>(lp);
    const auto add = [](void* closure) {
        auto& list = *static_cast<std::vector<long>*>(closure);
        return list.push_back(static_cast<long>(list.size())), list.back();
    };
    if (seldom(lp)) show(lp, plain_call_back(add, &seen));
    show(lp, seen.empty() ? 0 : ++seen.front());
}

void kept_pointer(Hopper* lp) {
    long& mine = own<long>(lp);
    if (seldom(lp)) show(lp, plain_remember(&mine));
    if (plain_remembered != nullptr && lp->events % 64 == 0) show(lp, *plain_remembered);
    show(lp, ++mine);
}

void given_block(Hopper* lp) { show(lp, seldom(lp) ? plain_keep_text(strdup(std::to_string(lp->dice).c_str())) : 0); }

void lazy_table(Hopper* lp) {
    auto& name = own<std::string>(lp);
    if (seldom(lp)) name = plain_name(below(&lp->dice, 20));
    if (!name.empty()) name[lp->events % 8] = static_cast<char>('a' + lp->me);
    show(lp, name);
}

void thrown(Hopper* lp) {
    auto& last = own<std::exception_ptr>(lp);
    try {
        if (seldom(lp)) last && lp->dice % 2 == 0 ? std::rethrow_exception(last) : plain_throw();
    } catch (const std::exception& failure) {
        show(lp, failure.what());
        last = std::current_exception();
    }
    show(lp, 0);
}

void system_calls(Hopper* lp) {
    const std::string name = std::to_string(lp->me) + '-' + std::to_string(lp->events / 500);
    if (seldom(lp)) show(lp, syscall(SYS_mkdirat, -100, name.c_str(), S_IRWXU));
    if (seldom(lp)) show(lp, std::filesystem::remove(name));
#ifdef __x86_64__
    long result = SYS_umask;
    if (seldom(lp)) asm("syscall" : "+a"(result) : "D"(lp->me) : "rcx", "r11");
    show(lp, result);
#endif
}

void bypassed_stdout(Hopper* lp) {
    if (seldom(lp)) show(lp, syscall(SYS_write, STDOUT_FILENO, "by a system call\n", 17));
    show(lp, seldom(lp) ? write(STDOUT_FILENO, "by write\n", 9) : 0);
}

int printed = 0;
const char* volatile counting_format = "%lu%n\n";
void counted_output(Hopper* lp) {
    if (seldom(lp)) std::printf(counting_format, lp->dice, &printed);
    show(lp, static_cast<unsigned>(printed));
}

void c_library_state(Hopper* lp) {
    static const int made = hcreate(1000);
    if (seldom(lp)) {
        ENTRY* entry = hsearch({strdup(std::to_string(lp->dice % 8).c_str()), lp}, ENTER);
        show(lp, static_cast<Hopper*>(entry->data)->events);
    }
    if (seldom(lp)) show(lp, getpwuid(0)->pw_name);
    if (seldom(lp)) show(lp, l64a(static_cast<long>(lp->dice % 1000)));
    show(lp, made);
}

void continued_strtok(Hopper* lp) {
    auto& text = own<std::array<char, 64>>(lp);
    if (seldom(lp)) {
        std::snprintf(text.data(), text.size(), "%u %lu %u", lp->me, lp->dice, lp->events);
        show(lp, std::strtok(text.data(), " "));
    }
    const char* next = lp->events % 50 == 0 ? std::strtok(nullptr, " ") : nullptr;
    show(lp, next != nullptr ? next : "none");
}

long total = 0;
void threads(Hopper* lp) {
    long& mine = own<long>(lp);
    if (seldom(lp)) std::thread([&] { total += ++mine; }).join();
    show(lp, total + mine);
}

std::set<unsigned> set_on_the_way;
std::list<unsigned> list_on_the_way;
std::string text_on_the_way;
std::stringstream stream_on_the_way;

std::ostream& main_out = std::cout;

// The compiler makes plain stores of these manipulators.
void shared_formats(Hopper* lp) {
    if (seldom(lp)) stream_on_the_way.setf(lp->dice % 2 == 0 ? std::ios::hex : std::ios::dec, std::ios::basefield);
    if (seldom(lp)) main_out.precision(lp->events % 9);
    if (lp->events % 300 == 0) stream_on_the_way << lp->events, show(lp, stream_on_the_way.str());
    std::cout << lp->now << '\n';
}

struct Containers {
    std::set<unsigned> set;
    std::list<unsigned> list;
    std::string text;
    std::stringstream stream;
};

// A burst of such events runs alone as one, so what an LP keeps of another's has left the globals by its end.
void passed_containers(Hopper* lp) {
    auto& [set, list, text, stream] = own<Containers>(lp);
    if (!set.insert(below(&lp->dice, 40)).second) set.erase(set.begin());
    list.push_back(lp->events);
    if (list.size() > 8) list.pop_front();
    std::istringstream(std::to_string(lp->dice) + "-and-more") >> text;
    stream.seekp(0) << lp->dice << "-and-more";
    if (static_cast<int>(lp->now) % 500 > 495) {
        lp->dice % 2 == 0 ? set.swap(set_on_the_way) : set.merge(set_on_the_way);
        lp->dice % 3 == 0 ? list.swap(list_on_the_way) : list.splice(list.begin(), list_on_the_way);
        text.swap(text_on_the_way);
        stream.swap(stream_on_the_way);
    }
    std::uint64_t digest = 0;
    for (const unsigned member : set) digest = 31 * digest + member;
    for (const unsigned member : list) digest = 31 * digest + member;
    show(lp, text + stream.str() + std::to_string(digest));
}

}  // namespace

int main(int /*argc*/, char** argv) {
    return run_kind({{"direct", direct},
                     {"through_pointer", through_pointer},
                     {"virtual_function", virtual_function},
                     {"called_back", called_back},
                     {"kept_pointer", kept_pointer},
                     {"given_block", given_block},
                     {"lazy_table", lazy_table},
                     {"thrown", thrown},
                     {"system_calls", system_calls},
                     {"bypassed_stdout", bypassed_stdout},
                     {"counted_output", counted_output},
                     {"c_library_state", c_library_state},
                     {"continued_strtok", continued_strtok},
                     {"threads", threads},
                     {"shared_formats", shared_formats},
                     {"passed_containers", passed_containers}},
                    argv[1]);
}
