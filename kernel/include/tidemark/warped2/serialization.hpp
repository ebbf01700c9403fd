// How a WARPED2 model's events become bytes, and objects again: two archives for cereal.
#pragma once

#include <cereal/cereal.hpp>
#include <cereal/types/base_class.hpp>
#include <cereal/types/polymorphic.hpp>
#include <cereal/types/string.hpp>
#include <cstdint>
#include <tidemark/detail/warped2.hpp>
#include <type_traits>

#include "Event.hpp"

namespace tidemark {  // NOLINT(modernize-concat-nested-namespaces): C++11
namespace warped2 {

struct Saving : cereal::OutputArchive<Saving, cereal::AllowEmptyClassElision> {
    explicit Saving(Writer& to) : OutputArchive(this), writer(to) {}
    Writer& writer;
};

struct Loading : cereal::InputArchive<Loading, cereal::AllowEmptyClassElision> {
    explicit Loading(Reader& from) : InputArchive(this), reader(from) {}
    Reader& reader;
};

template <class Value>
using IfNumber = typename std::enable_if<std::is_arithmetic<Value>::value>::type;
template <class Archive>
using IfOurs =
    typename std::enable_if<std::is_same<Archive, Saving>::value || std::is_same<Archive, Loading>::value>::type;

template <class Number>
IfNumber<Number> CEREAL_SAVE_FUNCTION_NAME(Saving& archive, const Number& number) {
    archive.writer.write(&number, sizeof number);
}
template <class Number>
IfNumber<Number> CEREAL_LOAD_FUNCTION_NAME(Loading& archive, Number& number) {
    archive.reader.read(&number, sizeof number);
}

template <class Pointer>
void CEREAL_SAVE_FUNCTION_NAME(Saving& archive, const cereal::BinaryData<Pointer>& bytes) {
    archive.writer.write(bytes.data, bytes.size);
}
template <class Pointer>
void CEREAL_LOAD_FUNCTION_NAME(Loading& archive, cereal::BinaryData<Pointer>& bytes) {
    archive.reader.read(bytes.data, bytes.size);
}

template <class Archive, class Value>
IfOurs<Archive> CEREAL_SERIALIZE_FUNCTION_NAME(Archive& archive, cereal::NameValuePair<Value>& named) {
    archive(named.value);
}
template <class Archive, class Size>
IfOurs<Archive> CEREAL_SERIALIZE_FUNCTION_NAME(Archive& archive, cereal::SizeTag<Size>& tag) {
    archive(tag.size);
}

// An archive takes longer to make than most events do to run. So this copies the usual members by itself, and makes an
// archive only for others.
template <class Archive, class Bytes>
class Copier {
public:
    explicit Copier(Bytes& bytes) : bytes_(bytes) {}

    template <class... Members>
    void operator()(Members&&... members) {
        const bool in_order[] = {true, (copy(members, Best()), true)...};
        static_cast<void>(in_order);
    }

private:
    struct Otherwise {};
    struct Best : Otherwise {};

    template <class Value>
    typename std::enable_if<std::is_arithmetic<Value>::value || std::is_enum<Value>::value>::type copy(Value& value,
                                                                                                       Best /*rank*/) {
        copy_bytes(bytes_, &value, sizeof value);
    }
    void copy(std::string& text, Best /*rank*/) { copy_text(bytes_, text); }
    template <class Base>
    void copy(cereal::base_class<Base>& base, Best rank) {
        copy(*base.base_ptr, rank);
    }
    // The list of members must be the class's own, and not one that it inherits.
    template <class Class>
    typename std::enable_if<
        std::is_same<decltype(&Class::template tidemark_visit_members<Copier>), void (Class::*)(Copier&)>::value>::type
    copy(Class& object, Best /*rank*/) {
        object.tidemark_visit_members(*this);
    }
    template <class Value>
    void copy(Value& value, Otherwise /*rank*/) {
        if (archive_ == nullptr) archive_.reset(new Archive(bytes_));
        (*archive_)(value);
    }

    static void copy_bytes(Writer& writer, const void* from, std::size_t size) { writer.write(from, size); }
    static void copy_bytes(Reader& reader, void* to, std::size_t size) { reader.read(to, size); }
    // The kernel refuses an event that is too large for the size.
    static void copy_text(Writer& writer, const std::string& text) {
        const auto size = static_cast<std::uint32_t>(text.size());
        writer.write(&size, sizeof size);
        writer.write(text.data(), text.size());
    }
    static void copy_text(Reader& reader, std::string& text) {
        std::uint32_t size = 0;
        reader.read(&size, sizeof size);
        text.assign(reader.take(size), size);
    }

    Bytes& bytes_;
    std::unique_ptr<Archive> archive_;
};

// A class that is no event may be registered too, for a pointer to it that an event holds.
template <class Class, bool = std::is_base_of<warped::Event, Class>::value && !std::is_abstract<Class>::value>
struct Registration {
    static bool declare() { return false; }
};

template <class Class>
struct Registration<Class, true> {
    static bool declare() { return warped2::declare({&typeid(Class), write, read_and_receive}); }

private:
    static void write(warped::Event& event, Writer& writer) {
        Copier<Saving, Writer> copy(writer);
        copy(*static_cast<Class*>(dynamic_cast<void*>(&event)));
    }

    static void read_and_receive(Reader& reader, Call& call) {
        make_and_receive(reader, call, std::is_default_constructible<Class>());
    }
    static void make_and_receive(Reader& reader, Call& call, std::true_type /*constructor is public*/) {
        Class event{};
        fill_and_receive(event, reader, call);
    }
    static void make_and_receive(Reader& reader, Call& call, std::false_type /*constructor is public*/) {
        const std::unique_ptr<Class> event(cereal::access::construct<Class>());
        fill_and_receive(*event, reader, call);
    }
    static void fill_and_receive(Class& event, Reader& reader, Call& call) {
        static_cast<warped::Event&>(event).event_type_ = warped::EventType::NEGATIVE;  // until its base is read
        Copier<Loading, Reader> copy(reader);
        copy(event);
        receive(call, event);
    }
};

}  // namespace warped2
}  // namespace tidemark

CEREAL_REGISTER_ARCHIVE(tidemark::warped2::Saving)
CEREAL_REGISTER_ARCHIVE(tidemark::warped2::Loading)
CEREAL_SETUP_ARCHIVE_TRAITS(tidemark::warped2::Loading, tidemark::warped2::Saving)

#define TIDEMARK_WARPED2_JOIN(a, b) a##b
#define TIDEMARK_WARPED2_NAME(number) TIDEMARK_WARPED2_JOIN(tidemark_warped2_class_, number)

// Outside any namespace, for each class of event.
#define WARPED_REGISTER_POLYMORPHIC_SERIALIZABLE_CLASS(...)                        \
    __attribute__((unused)) static const bool TIDEMARK_WARPED2_NAME(__COUNTER__) = \
        ::tidemark::warped2::Registration<__VA_ARGS__>::declare();                 \
    CEREAL_REGISTER_TYPE(__VA_ARGS__)
