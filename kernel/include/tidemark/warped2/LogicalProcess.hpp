// The base of a WARPED2 model's LPs.
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "Event.hpp"
#include "FileStream.hpp"
#include "LPState.hpp"

namespace warped {

class LogicalProcess {
public:
    LogicalProcess(std::string name) : name_(std::move(name)) {}  // NOLINT(*-explicit-*): as in WARPED2
    virtual ~LogicalProcess() = default;

    virtual LPState& getState() = 0;
    // Each returns the events that it sends.
    virtual std::vector<std::shared_ptr<Event>> initializeLP() { return {}; }
    virtual std::vector<std::shared_ptr<Event>> receiveEvent(const Event& event) = 0;

    // For this LP's handlers. A file is opened at its first use, and closed when the run ends.
    FileStream& getInputFileStream(const std::string& path);
    FileStream& getOutputFileStream(const std::string& path, const std::shared_ptr<Event>& /*cause*/);

    // A generator rolls back whether it is registered or not.
    template <class Generator>
    void registerRNG(const std::shared_ptr<Generator>& generator) {
        tidemark_generator_ = generator.get();
    }

    const std::string name_;
    const void* tidemark_generator_ = nullptr;
};

}  // namespace warped
