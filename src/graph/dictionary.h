// A hash table whose keys are one or two numbers or pointers. Each kind of std::unordered_map or
// std::map has some ninety functions to compile, whereas all of these share one set.
#pragma once

#include <cstdint>
#include <new>
#include <type_traits>
#include <utility>
#include <vector>

namespace carlo {

inline std::uint64_t mix(std::uint64_t hash, std::uint64_t value) {
  hash = (hash ^ value ^ (value >> 32)) * 0x9E3779B97F4A7C15;
  return hash ^ (hash >> 29);
}

class DictionaryKeys {
 public:
  struct Key {
    Key(std::uint64_t a, std::uint64_t b = 0) : first(a), second(b) {}
    template <typename Pointer,
              typename = std::enable_if_t<std::is_convertible_v<Pointer, const void*>>>
    Key(const Pointer& a, const void* b = nullptr) : first(number(a)), second(number(b)) {}
    static std::uint64_t number(const void* x) { return reinterpret_cast<std::uintptr_t>(x); }

    std::uint64_t first, second;
  };

  DictionaryKeys(const DictionaryKeys&) = delete;
  DictionaryKeys& operator=(const DictionaryKeys&) = delete;

  // Entries have the places from 0 to size(), in the order in which they came.
  std::size_t size() const { return keys_.size() / 2; }
  Key key(std::size_t place) const { return {keys_[2 * place], keys_[2 * place + 1]}; }
  std::vector<std::uint32_t> places_by_key() const;
  bool has(Key key) const { return find_room(key); }

 protected:
  explicit DictionaryKeys(std::size_t value_bytes);
  ~DictionaryKeys();

  void* room(std::size_t place) const;
  // Null for a key that is not there.
  void* find_room(Key key) const;
  void* add_room(Key key);
  void forget_keys();

 private:
  std::size_t slot_for(Key key) const;

  const std::size_t value_bytes_;
  std::vector<std::uint64_t> keys_;
  // One more than a place, or 0 where empty. At most half are taken.
  std::vector<std::uint32_t> slots_;
  std::vector<void*> blocks_;
};

// Values never move, so a reference to one stays good as others are added.
template <typename T>
class Dictionary : public DictionaryKeys {
 public:
  Dictionary() : DictionaryKeys(sizeof(T)) {}
  ~Dictionary() { clear(); }

  T& value(std::size_t place) const { return *static_cast<T*>(room(place)); }
  T* find(Key key) const { return static_cast<T*>(find_room(key)); }
  // The value under the key, which is `initial` if there was none.
  T& get(Key key, T initial) {
    T* found = find(key);
    return found ? *found : *new (add_room(key)) T(std::move(initial));
  }
  T& operator[](Key key) {
    T* found = find(key);
    return found ? *found : *new (add_room(key)) T();
  }
  void clear() {
    for (std::size_t place = size(); place-- > 0;) value(place).~T();
    forget_keys();
  }
};

}  // namespace carlo
