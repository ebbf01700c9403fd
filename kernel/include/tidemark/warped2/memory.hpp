// WARPED2's name for std::make_unique.
#pragma once

#include <memory>
#include <utility>

namespace warped {

#ifdef __cpp_lib_make_unique
using std::make_unique;
#else
template <class Object, class... Arguments>
std::unique_ptr<Object> make_unique(Arguments&&... arguments) {
    return std::unique_ptr<Object>(new Object(std::forward<Arguments>(arguments)...));
}
#endif

}  // namespace warped
