// The operations of generated models on smart pointers, closures, virtual functions and exceptions.
#pragma once

#include <functional>
#include <iostream>
#include <memory>
#include <stdexcept>

#include "containers.h"

struct Job {
    virtual ~Job() = default;
    virtual void work(uint64_t value) = 0;
    virtual uint64_t result() const = 0;
};

struct Sum final : Job {
    uint64_t total = 0;
    void work(uint64_t value) override { total += value; }
    uint64_t result() const override { return total; }
};

struct Log final : Job {
    List lines;
    void work(uint64_t value) override { append(lines, value); }
    uint64_t result() const override { return digest(lines); }
};

using UniqueJob = std::unique_ptr<Job>;
using SharedJob = std::shared_ptr<Job>;
using Closure = std::function<uint64_t(uint64_t)>;

OPERATION void renew(UniqueJob& job, uint64_t value) {
    job = value % 2 ? UniqueJob(std::make_unique<Sum>()) : std::make_unique<Log>();
}

OPERATION void renew(SharedJob& job, uint64_t value) {
    job = value % 2 ? SharedJob(std::make_shared<Sum>()) : SharedJob(new Log);
}

OPERATION void renew(Closure& closure, uint64_t value) {
    if (value % 2) {
        closure = [value](uint64_t added) mutable { return value += added; };
    } else {
        closure = [text = text_of(value)](uint64_t added) mutable { return append_text(text, added), digest(text); };
    }
}

OPERATION uint64_t digest(const UniqueJob& job) { return job ? job->result() : 0; }
OPERATION uint64_t digest(const SharedJob& job) { return job ? job->result() + job.use_count() : 0; }

OPERATION void throw_sometimes(uint64_t value) {
    const std::string unwound = text_of(value);
    if (value % 8 == 0) throw std::runtime_error(unwound);
    if (value % 8 == 1) throw value;
    if (value % 8 == 2) static_cast<void>(unwound.at(most_characters));
    if (value % 8 == 3) std::stoi(unwound);
}
