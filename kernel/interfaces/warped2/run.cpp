// A WARPED2 model's call of `simulate`, as a run of the kernel.
#include "kernel/run/run.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <map>
#include <numeric>

#include "common/demangle.h"
#include "kernel/base/safe_function.h"
#include "kernel/execution/executor.h"
#include "kernel/interfaces/refuse.h"
#include "kernel/interfaces/warped2/core.h"
#include "kernel/interfaces/warped2/handlers.h"
#include "kernel/interfaces/warped2/launch.h"
#include "kernel/memory/nursery.h"

namespace tidemark::warped2 {
namespace {

using kernel::Executor;
using kernel::refuse;

// Filled before `main`, by initialisers that run in no known order.
std::vector<EventClass>& declared_classes() {
    static std::vector<EventClass> classes;
    return classes;
}

struct Claim {
    const warped::LogicalProcess* lp;
    std::unique_ptr<warped::FileStream> stream;  // null if it is in the LP's heap
};

constinit std::map<std::string, Claim>* claimed_files = nullptr;

// For each id, the LP's position in the model's list.
std::vector<std::uint32_t> positions_by_name(const std::vector<warped::LogicalProcess*>& lps) {
    if (std::ranges::count(lps, nullptr) != 0) refuse("simulate was given a null pointer among its LPs");
    if (lps.size() > kernel::max_lps) refuse("simulate was given %zu LPs, which is too many", lps.size());
    std::vector<std::uint32_t> positions(lps.size());
    std::iota(positions.begin(), positions.end(), 0);
    const auto name_at = [&](std::uint32_t position) -> const std::string& { return lps[position]->name_; };
    std::ranges::stable_sort(positions, {}, name_at);
    if (const auto twin = std::ranges::adjacent_find(positions, {}, name_at); twin != positions.end())
        throw std::runtime_error("two LPs have the name \"" + name_at(*twin) + "\"");
    return positions;
}

void fill(Directory& made, const std::vector<warped::LogicalProcess*>& lps) {
    made.classes = declared_classes();
    made.names = Names(lps.size());
    made.lps.reserve(lps.size());
    std::vector<std::uint32_t> ids_by_position(lps.size());
    for (const std::uint32_t position : positions_by_name(lps)) {
        warped::LogicalProcess* lp = lps[position];
        ids_by_position[position] = static_cast<std::uint32_t>(made.lps.size());
        made.lps.push_back({lp});
        made.names.add(lp->name_);
    }
    // As a part of `main`, so that it keeps the model's order, and its many events leave no holes in the LPs' heaps.
    for (const std::uint32_t id : ids_by_position) call_initialize(made, id);
}

// An LP's own members follow those of its base class.
std::vector<kernel::OutsideState> outside_state_of(const Directory& made) {
    std::vector<kernel::OutsideState> all;
    all.reserve(made.lps.size());
    for (const Directory::Entry& entry : made.lps) {
        const auto* object = reinterpret_cast<const char*>(entry.lp);
        all.push_back({{object, object + 2 * sizeof *entry.lp, &entry.lp->getState(), entry.lp->tidemark_generator_}});
    }
    return all;
}

std::string name_of(unsigned type) {
    if (type == release_type) return "release";
    const LibraryScope scope;
    return demangled_any(directory->classes[type - first_class_type].type->name());
}

kernel::Model kernel_model(std::span<const kernel::OutsideState> outside_state) {
    kernel::Model model;
    model.outside_state = outside_state;
    model.handle = handle;
    model.entries = {reinterpret_cast<const void*>(handle)};
    model.initialise = [](kernel::LpId lp) { send_first_events(index_of(lp)); };
    model.finalise = [](kernel::LpId /*lp*/, double /*now*/, void* slot) { destroy(static_cast<Slot*>(slot)); };
    model.name_of = name_of;
    // Many events tie, and are then in the order of their LPs. With one long block each, workers would take turns.
    model.partition = [](unsigned lp, unsigned parts) {
        return lp / std::clamp(static_cast<unsigned>(directory->lps.size()) / parts / 16, 1U, 32U) % parts;
    };
    return model;
}

}  // namespace

constinit const Directory* directory = nullptr;

bool declare(const EventClass& event_class) {
    declared_classes().push_back(event_class);
    return true;
}

void refuse_unregistered(const std::string& sender, const std::type_info& event_class) {
    refuse("%s sent an event whose class lacks WARPED_REGISTER_POLYMORPHIC_SERIALIZABLE_CLASS(%s)", sender.c_str(),
           demangled_any(event_class.name()).c_str());
}

TIDEMARK_SAFE_FUNCTION Slot* running_slot() {
    Executor* executor = Executor::running();
    if (executor == nullptr || !executor->in_event() || directory == nullptr) return nullptr;
    return static_cast<Slot*>(executor->state().model);
}

// Every event allocates what it returns. That is much faster if the heap's first segment has room for it.
TIDEMARK_SAFE_FUNCTION void prepare_heap() {
    constexpr std::size_t usual_need = 1024;
    if (kernel::running_nursery != nullptr) return;
    void* volatile room = std::malloc(usual_need);
    std::free(room);
}

TIDEMARK_SAFE_FUNCTION void keep_slot(Slot* slot) { Executor::current().state().model = slot; }

TIDEMARK_SAFE_FUNCTION std::uint32_t id_of(const char* name, std::size_t size) {
    return directory->names.find({name, size});
}

// The kernel refuses what is too large.
TIDEMARK_SAFE_FUNCTION void post(std::uint32_t receiver, Place place, unsigned type, const char* bytes,
                                 std::size_t size) {
    const auto told = static_cast<std::uint32_t>(std::min<std::size_t>(size, UINT32_MAX));
    Executor::current().send(receiver, place.time, {type, told, bytes}, kernel::Priority(place.priority));
}

warped::FileStream* claim_file(const warped::LogicalProcess& lp, const std::string& path,
                               std::ios_base::openmode mode) {
    Executor* executor = Executor::running();
    if (directory == nullptr || (executor != nullptr && !executor->in_event()))
        refuse("the stream of %s was asked for outside a handler", path.c_str());
    if (executor == nullptr) {
        Claim& claim = claimed_files->try_emplace(path, Claim{&lp, nullptr}).first->second;
        if (claim.stream == nullptr) claim.stream = std::make_unique<warped::FileStream>(path, mode);
    } else {
        executor->require_alone("a file that is new, or that initializeLP opened");
        const LibraryScope scope;
        claimed_files->try_emplace(path, Claim{&lp, nullptr});
    }
    const Claim& claim = claimed_files->at(path);
    if (claim.lp != &lp) throw std::runtime_error("the stream of " + path + " is another LP's");
    return claim.stream.get();
}

void simulate(const Launch& launch, const std::vector<warped::LogicalProcess*>& lps) {
    if (directory != nullptr) refuse("simulate was called during a run");
    if (lps.empty()) return;
    Directory its_directory;
    its_directory.last_time = launch.last_time != 0 ? launch.last_time : UINT_MAX;
    std::map<std::string, Claim> files;
    directory = &its_directory;
    claimed_files = &files;
    struct Forget {
        ~Forget() { directory = nullptr; }
    } const forget;
    fill(its_directory, lps);

    kernel::Settings settings = launch.settings;
    settings.lps = lps.size();
    settings.end = std::ceil(settings.end);  // The events of one time differ in the fraction.
    if (launch.last_time != 0) settings.end = std::min(settings.end, launch.last_time + 1.0);
    const std::vector<kernel::OutsideState> outside_state = outside_state_of(its_directory);
    if (const int status = run(kernel_model(outside_state), settings); status != 0) std::exit(status);
}

}  // namespace tidemark::warped2
