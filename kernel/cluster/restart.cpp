#include "kernel/cluster/restart.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/auxv.h>
#include <sys/personality.h>

#include "common/process_local.h"
#include "common/variables.h"
#include "kernel/memory/main_heap.h"
#include "kernel/memory/pages.h"
#include "kernel/network/installed_library.h"
#include "kernel/preload/reload.h"

namespace tidemark::kernel {
namespace {

constexpr char preload_variable[] = "LD_PRELOAD";

unsigned long persona() { return static_cast<unsigned long>(personality(0xffffffff)); }

[[noreturn]] void refuse_own_malloc() {
    throw std::runtime_error("a model whose malloc is replaced, as by a sanitizer, cannot run under mpirun");
}

// A sanitizer would abort if another library came before it.
bool has_sanitizers_malloc() {
    Dl_info found{};
    return dladdr(dlsym(RTLD_DEFAULT, "malloc"), &found) != 0 &&
           std::string_view(found.dli_fname).find("san.so") != std::string_view::npos;
}

// The loader splits the variable at spaces and colons.
std::string name_to_preload(const std::filesystem::path& path) {
    if (path.string().find_first_of(" :") == std::string::npos) return path;
    return "/proc/self/fd/" + std::to_string(open(path.parent_path().c_str(), O_PATH)) + '/' + MainHeap::library;
}

void restart(char** argv) {
    if (has_sanitizers_malloc()) refuse_own_malloc();
    const std::filesystem::path library = installed_library(MainHeap::library);
    if (!library.is_absolute()) return;
    const std::string others = environment_variable(preload_variable);
    setenv(preload_variable, (name_to_preload(library) + (others.empty() ? "" : ':' + others)).c_str(), 1);
    const bool is_fixed = personality(persona() | ADDR_NO_RANDOMIZE) != -1;
    setenv(restart_variable, std::string(1, is_fixed ? addresses_are_fixed : addresses_are_random).c_str(), 1);
    execv(std::filesystem::read_symlink("/proc/self/exe").c_str(), argv);
}

// For the processes that the model starts.
void undo_restart() {
    personality(persona() & ~static_cast<unsigned long>(ADDR_NO_RANDOMIZE));
    if (std::getenv(restart_variable) == nullptr) return;
    unsetenv(restart_variable);
    const std::string all = environment_variable(preload_variable);
    const std::size_t colon = all.find(':');
    colon == std::string::npos ? unsetenv(preload_variable) : setenv(preload_variable, &all[colon + 1], 1);
}

}  // namespace

void restart_as_rank(char** argv) {
    TIDEMARK_PROCESS_LOCAL static bool has_tried = false;
    const auto accessor = reinterpret_cast<const MainHeap* (*)()>(dlsym(RTLD_DEFAULT, MainHeap::accessor));
    if (accessor == nullptr && std::getenv(restart_variable) == nullptr && getauxval(AT_SECURE) == 0 && !has_tried)
        restart(argv);
    has_tried = true;
    undo_restart();
    if (accessor == nullptr) return;
    MainHeap::loaded = accessor();
    void* volatile block = std::malloc(1);
    if (!MainHeap::loaded->used().contains(address_of(block))) refuse_own_malloc();
    std::free(block);
}

const char* restart_for_saving(char** argv) try {
    const bool is_random = environment_variable(restart_variable).empty() || (persona() & ADDR_NO_RANDOMIZE) == 0;
    restart_as_rank(argv);
    if (MainHeap::loaded == nullptr) return "a run cannot be saved or resumed without Tidemark's libtidemark-heap.so";
    const bool is_reloaded = is_reloaded_at(getauxval(AT_BASE), address_space());
    return is_random && !is_reloaded
               ? "a run cannot be saved or resumed without either `setarch -R` or `ulimit -v unlimited`"
               : nullptr;
} catch (const std::runtime_error&) {
    return "a model whose malloc is replaced, as by a sanitizer, cannot be saved or resumed";
}

}  // namespace tidemark::kernel
