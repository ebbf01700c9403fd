#include "tools/inquiry.h"

#include "common/complain.h"
#include "outputd/link/endpoint.h"

namespace tidemark::tools {

using namespace std::chrono_literals;
using link::Clock;

Inquiry::Inquiry(const Contact& contact, bool patient)
    : endpoint_(link::parse_endpoint(contact.endpoint)),
      connection_({endpoint_}, link::read_client_keys(contact.key, contact.collector_key)),
      patient_(patient) {}

template <class Answer, class Request>
Answer Inquiry::exchange(Request request) {
    // A collector that has taken the connection may only be busy.
    constexpr auto wait_for_connection = 3s;
    constexpr auto wait_for_answer = 30s;
    constexpr auto repeat_period = 2s;
    const std::string collector = "the collector at " + endpoint_;
    request.request = ++requests_;
    const auto began = Clock::now();
    Clock::time_point ask_at = began;
    for (bool warned = false;; connection_.wait(100ms)) {
        while (auto message = connection_.receive()) {
            if (const auto* refusal = std::get_if<link::Refusal>(&*message)) {
                throw std::runtime_error(collector + " refuses: " + refusal->reason);
            }
            auto* answer = std::get_if<Answer>(&*message);
            if (answer != nullptr && answer->request == request.request) return std::move(*answer);
        }
        const auto now = Clock::now();
        if (!connection_.connected()) ask_at = now;
        if (now >= ask_at && connection_.send(request)) ask_at = now + repeat_period;
        if (warned || now - began < (connection_.connected() ? wait_for_answer : wait_for_connection)) continue;
        if (!patient_) throw std::runtime_error(collector + " " + connection_.silence());
        complain(collector + " " + connection_.silence() + "; waiting for it");
        warned = true;
    }
}

template link::Piece Inquiry::exchange(link::Read);
template link::Listing Inquiry::exchange(link::List);
template link::Found Inquiry::exchange(link::Find);
template link::Removed Inquiry::exchange(link::Remove);

}  // namespace tidemark::tools
