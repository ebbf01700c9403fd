#include "kernel/globals/symbols.h"

#include "common/ring.h"
#include "kernel/memory/globals.h"

namespace tidemark::kernel {
namespace {

Extent holding(const std::vector<Extent>& extents, Address address) {
    const auto found = std::ranges::find_if(extents, [&](Extent extent) { return extent.contains(address); });
    return found == extents.end() ? Extent{} : *found;
}

template <class Visit>
void for_each_table(Extent notes, std::size_t alignment, Visit&& visit) {
    for (Address at = notes.begin; at < notes.end;) {
        const auto& note = *reinterpret_cast<const ElfW(Nhdr)*>(bytes_at(at));
        const Address content = round_up(at + sizeof note + note.n_namesz, alignment);
        if (note.n_type == contract::note_type && note.n_namesz == sizeof contract::note_name &&
            std::memcmp(&note + 1, contract::note_name, sizeof contract::note_name) == 0) {
            const std::byte* table = bytes_at(content) + *reinterpret_cast<const std::int32_t*>(bytes_at(content));
            visit(*reinterpret_cast<const contract::Table*>(table));
        }
        at = round_up(content + note.n_descsz, alignment);
    }
}

}  // namespace

Symbols::Symbols() {
    for_each_object([this](const dl_phdr_info& object, std::span<const ElfW(Phdr)> headers) {
        for (const ElfW(Phdr) & header : headers) {
            const Extent extent = Extent::of(bytes_at(object.dlpi_addr + header.p_vaddr), header.p_memsz);
            const bool loaded = header.p_type == PT_LOAD;
            if (loaded) segments_.push_back(extent);
            if (header.p_type == PT_GNU_RELRO || (loaded && (header.p_flags & PF_W) == 0)) read_only_.push_back(extent);
            if (header.p_type != PT_NOTE) continue;
            for_each_table(extent, std::max<std::size_t>(header.p_align, 4),
                           [this](const contract::Table& table) { add(table); });
        }
    });
    std::ranges::sort(variables_, {}, [](const Area& area) { return std::pair(area.extent.begin, area.extent.end); });
}

void Symbols::add(const contract::Table& table) {
    const std::span variables(reinterpret_cast<const contract::Variable*>(&table + 1), table.variables);
    for (const contract::Variable& variable : variables)
        variables_.push_back({{variable.address, variable.address + variable.size}, variable.name, true});
    const auto* functions = reinterpret_cast<const Address*>(variables.data() + variables.size());
    functions_.insert(functions, functions + table.functions);
}

const Area* Symbols::variable_at(Address address) const {
    const auto next = std::ranges::upper_bound(variables_, address, {}, [](const Area& a) { return a.extent.begin; });
    return next != variables_.begin() && next[-1].extent.contains(address) ? &next[-1] : nullptr;
}

Extent Symbols::segment_at(Address address) const { return holding(segments_, address); }
bool Symbols::is_read_only(Address address) const { return !holding(read_only_, address).empty(); }

}  // namespace tidemark::kernel
