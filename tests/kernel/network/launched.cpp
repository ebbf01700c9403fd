// A model whose handlers lean on all that `main` did before the run. The argument names one more thing that it does.
#include <sys/mman.h>

#include <cfenv>
#include <cstring>
#include <iostream>
#include <map>
#include <string>

#include "../../programs/hops.h"

namespace {

const int announced = std::puts("a constructor");
std::map<unsigned, std::string> words;
const char* argument = nullptr;
const char* variable = nullptr;
const char* mapped = "";
std::string* on_the_stack = nullptr;

void on_event(Hopper* lp) {
    std::printf("%s %s %s %s %.17g\n", words.at(below(&lp->dice, 3)).c_str(), argument, variable, on_the_stack->c_str(),
                lp->now / 3);
    if (lp->events % 100 == 0) std::puts(mapped);
}

}  // namespace

extern "C" unsigned tidemark_partition(unsigned lp, unsigned parts) { return lp / 3 % parts; }

int main(int argc, char** argv) {
    if (argc != 2) return std::fputs("usage: launched KIND\n", stderr), 2;
    const std::string kind = argument = argv[1];
    variable = std::getenv("GREETING");
    for (std::string word; std::cin >> word;) words.emplace(words.size(), word);
    std::string text = "short";
    on_the_stack = &text;
    std::fesetround(FE_UPWARD);
    if (kind == "mapped") {
        void* page = mmap(nullptr, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        mapped = std::strcpy(static_cast<char*>(page), "from a mapping");
    }
    if (kind == "twice") {
        run_hops(on_event, 100);
        text = "a longer text, for the second run";
    }
    return run_hops(on_event, 500) + (kind == "status" ? 5 : 0);
}
