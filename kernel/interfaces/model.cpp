// The functions of <tidemark/model.h>. The C++ interface uses them too.
#include <tidemark/model.h>

#include <tidemark/context.hpp>

#include "common/library_scope.h"
#include "kernel/execution/executor.h"
#include "kernel/lp/extras.h"
#include "kernel/run/settings.h"
#include "kernel/study/recorder.h"

using namespace tidemark;
using kernel::Executor;

namespace {

kernel::TimerId id_of(tidemark_timer timer) { return {timer.serial, timer.slot, kernel::LpId{timer.lp}}; }

}  // namespace

Random& detail::stream(std::uint64_t name) {
    Executor& executor = Executor::for_call("a random stream");
    return executor.with_memory([&]() -> Random& {
        kernel::Heap& heap = executor.state().heap;
        auto& streams = kernel::Extras::of(heap).streams;
        for (const kernel::Extras::NamedStream& stream : streams.all()) {
            if (stream.name == name) return kernel::logged(*stream.random);
        }
        Random* made = kernel::Extras::make_stream(heap, {Random(executor.seed(), name)(), index_of(executor.self())});
        streams.extend(heap) = {name, made};
        return *made;
    });
}

void tidemark_use_ticks() { kernel::asked_for_ticks = true; }

void tidemark_measure(const char* name, double value) {
    if (Executor::running() != nullptr) Executor::current().require_alone("a call of tidemark_measure");
    const LibraryScope scope;
    kernel::Recorder::instance().set(name, value);
}

double tidemark_after(double delay) { return Executor::for_call("tidemark_after").after(delay); }

void tidemark_send(uint64_t receiver, double time, unsigned type, const void* payload, unsigned size, int priority) {
    Executor& executor = Executor::for_call("tidemark_send");
    executor.send(receiver, time, {type, size, payload}, executor.priority(priority));
}

tidemark_timer tidemark_set_timer(double time, unsigned type, const void* payload, unsigned size, int priority) {
    Executor& executor = Executor::for_call("tidemark_set_timer");
    const kernel::TimerId id = executor.set_timer(time, {type, size, payload}, executor.priority(priority));
    return {id.serial, id.slot, index_of(id.lp)};
}

bool tidemark_cancel_timer(tidemark_timer timer) {
    return Executor::for_call("tidemark_cancel_timer").cancel_timer(id_of(timer));
}
bool tidemark_move_timer(tidemark_timer timer, double time) {
    return Executor::for_call("tidemark_move_timer").move_timer(id_of(timer), time);
}
double tidemark_timer_time(tidemark_timer timer) {
    return Executor::for_call("tidemark_timer_time").time_of(id_of(timer));
}

void tidemark_at_commit(void (*action)(const void*, size_t), const void* data, size_t size) {
    const auto bytes = static_cast<std::uint32_t>(std::min<size_t>(size, kernel::max_payload_size + 1));
    Executor::for_call("tidemark_at_commit").at_commit(action, {0, bytes, data});
}

double tidemark_warm_up() { return Executor::for_call("tidemark_warm_up").parameters().warm_up; }
void tidemark_fail(const char* cause) { Executor::for_call("tidemark_fail").fail(cause); }

double tidemark_uniform(uint64_t stream) { return detail::stream(stream).uniform(); }
double tidemark_exponential(uint64_t stream, double mean) { return detail::stream(stream).exponential(mean); }
double tidemark_normal(uint64_t stream, double mean, double deviation) {
    return detail::stream(stream).normal(mean, deviation);
}
double tidemark_triangular(uint64_t stream, double low, double mode, double high) try {
    return detail::stream(stream).triangular(low, mode, high);
} catch (const std::invalid_argument& mistake) {
    tidemark_fail(mistake.what());
}
