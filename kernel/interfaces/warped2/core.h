// What the instrumented part of the WARPED2 interface asks of the kernel.
#pragma once

#include "kernel/interfaces/warped2/order.h"
#include "kernel/interfaces/warped2/slot.h"

namespace tidemark::warped2 {

// Null outside an event.
Slot* running_slot();
// These two surround the making of the running LP's slot.
void prepare_heap();
void keep_slot(Slot* slot);

// For these two, the bytes must be the handler's own, or constant.
std::uint32_t id_of(const char* name, std::size_t size);
void post(std::uint32_t receiver, Place place, unsigned type, const char* bytes, std::size_t size);

// Gives a stream that initializeLP opens or has opened, and otherwise null. Throws if the file is another LP's.
warped::FileStream* claim_file(const warped::LogicalProcess& lp, const std::string& path, std::ios_base::openmode mode);

[[noreturn]] void refuse_unregistered(const std::string& sender, const std::type_info& event_class);

}  // namespace tidemark::warped2
