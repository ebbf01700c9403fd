#include "kernel/program/symbols.h"

#include "kernel/program/loaded_objects.h"
#include "plugin/assembly/contract.h"

namespace tidemark::kernel {
namespace {

Extent holding(const std::vector<Extent>& extents, Address address) {
    const auto next = std::ranges::upper_bound(extents, address, {}, &Extent::begin);
    return next != extents.begin() && next[-1].contains(address) ? next[-1] : Extent{};
}

}  // namespace

Symbols::Symbols() {
    for_each_object([this](const dl_phdr_info& object, std::span<const ElfW(Phdr)> headers) {
        for (const ElfW(Phdr) & header : headers) {
            const Extent extent = Extent::of(bytes_at(object.dlpi_addr + header.p_vaddr), header.p_memsz);
            if (header.p_type == PT_GNU_RELRO) read_only_.push_back(extent);
            if (header.p_type != PT_LOAD) continue;
            segments_.push_back(extent);
            if ((header.p_flags & PF_W) == 0) read_only_.push_back(extent);
            if ((header.p_flags & PF_X) != 0) code_.push_back(extent);
            if (*object.dlpi_name == '\0') program_ = program_.joined(extent);
            if (is_standard_library(object.dlpi_name)) standard_library_ = standard_library_.joined(extent);
        }
    });
    for_each_note(contract::note_name, contract::note_type, [this](const std::byte* content) {
        add(*reinterpret_cast<const contract::Table*>(content + *reinterpret_cast<const std::int32_t*>(content)));
    });
    for_each_note(contract::note_name, contract::function_note_type, [this](const std::byte* content) {
        const auto& note = *reinterpret_cast<const contract::FunctionNote*>(content);
        rewritten_.push_back(Extent::of(content + note.distance, note.size));
    });
    for (std::vector<Extent>* extents : {&rewritten_, &segments_, &read_only_, &code_})
        std::ranges::sort(*extents, {}, &Extent::begin);
    std::ranges::sort(variables_, {}, [](const Area& area) { return std::pair(area.extent.begin, area.extent.end); });
}

void Symbols::add(const contract::Table& table) {
    const std::span variables(reinterpret_cast<const contract::Variable*>(&table + 1), table.variables);
    for (const contract::Variable& variable : variables)
        variables_.push_back({{variable.address, variable.address + variable.size}, variable.name, true});
    const auto* functions = reinterpret_cast<const Address*>(variables.data() + variables.size());
    functions_.insert(functions, functions + table.functions);
}

bool Symbols::is_instrumented(const void* function) const {
    return functions_.contains(address_of(function)) || !holding(rewritten_, address_of(function)).empty();
}

const Area* Symbols::variable_at(Address address) const {
    const auto next = std::ranges::upper_bound(variables_, address, {}, [](const Area& a) { return a.extent.begin; });
    return next != variables_.begin() && next[-1].extent.contains(address) ? &next[-1] : nullptr;
}

Extent Symbols::segment_at(Address address) const { return holding(segments_, address); }
bool Symbols::is_read_only(Address address) const { return !holding(read_only_, address).empty(); }
bool Symbols::is_code(Address address) const { return !holding(code_, address).empty(); }

}  // namespace tidemark::kernel
