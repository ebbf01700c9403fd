// A set of addresses, as ranges that do not overlap.
#pragma once

#include <map>

#include "kernel/base/address.h"

namespace tidemark::kernel {

class ExtentSet {
public:
    // Ranges that touch become one.
    void add(Extent bytes) {
        for (auto at = ends_.lower_bound(bytes.begin); at != ends_.end() && at->second <= bytes.end;
             at = ends_.erase(at))
            bytes = bytes.joined({at->second, at->first});
        if (!bytes.empty()) ends_.emplace(bytes.end, bytes.begin);
    }
    void remove(Extent bytes) {
        for (auto at = ends_.upper_bound(bytes.begin); at != ends_.end() && at->second < bytes.end;) {
            if (at->second < bytes.begin) ends_.emplace_hint(at, bytes.begin, at->second);
            if (at->first > bytes.end) return static_cast<void>(at->second = bytes.end);
            at = ends_.erase(at);
        }
    }
    void clear() { ends_.clear(); }

    // The first range that overlaps these bytes, or an empty one.
    Extent first_in(Extent bytes) const {
        const auto at = ends_.upper_bound(bytes.begin);
        return at != ends_.end() && at->second < bytes.end ? Extent{at->second, at->first} : Extent{};
    }

    // In the order of addresses.
    template <class Visit>
    void for_each(Visit&& visit) const {
        for (const auto& [end, begin] : ends_) visit(Extent{begin, end});
    }
    // Visits the parts of these bytes that are in the set, or that are not. `visit` may change it there.
    template <class Visit>
    void for_each_part(Extent bytes, bool inside, Visit&& visit) const {
        while (!bytes.empty()) {
            const Extent found = first_in(bytes).within(bytes);
            const Extent part = inside ? found : Extent{bytes.begin, found.empty() ? bytes.end : found.begin};
            if (!part.empty()) visit(part);
            bytes.begin = found.empty() ? bytes.end : found.end;
        }
    }

private:
    std::map<Address, Address> ends_;  // to the beginnings
};

}  // namespace tidemark::kernel
