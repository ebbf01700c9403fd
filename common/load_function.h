// Finds a function in a library that is loaded only when it is needed.
#pragma once

#include <dlfcn.h>

#include <string>

namespace tidemark {

// Throws an Error with `failure` and the loader's reason. The library stays loaded.
template <class Error>
void* load_function(const char* library, int flags, const char* name, const char* failure) {
    void* loaded = dlopen(library, flags);
    void* function = loaded == nullptr ? nullptr : dlsym(loaded, name);
    if (function != nullptr) return function;
    // Copied at once, because the next call to the loader frees it.
    const char* text = dlerror();
    const std::string reason = text != nullptr ? text : name;
    throw Error(failure + (": " + reason));
}

}  // namespace tidemark
