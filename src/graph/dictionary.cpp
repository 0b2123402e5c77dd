#include "graph/dictionary.h"

#include <algorithm>

namespace carlo {
namespace {

constexpr std::size_t kValuesPerBlock = 32;

}  // namespace

DictionaryKeys::DictionaryKeys(std::size_t value_bytes) : value_bytes_(value_bytes) {}

DictionaryKeys::~DictionaryKeys() {
  for (void* block : blocks_) ::operator delete(block);
}

std::vector<std::uint32_t> DictionaryKeys::places_by_key() const {
  std::vector<std::uint32_t> places(size());
  for (std::uint32_t place = 0; place < places.size(); ++place) places[place] = place;
  std::sort(places.begin(), places.end(), [this](std::uint32_t i, std::uint32_t j) {
    const Key a = key(i), b = key(j);
    return a.first != b.first ? a.first < b.first : a.second < b.second;
  });
  return places;
}

void* DictionaryKeys::room(std::size_t place) const {
  return static_cast<char*>(blocks_[place / kValuesPerBlock]) +
         place % kValuesPerBlock * value_bytes_;
}

// The slot that holds the key, or the empty one that would.
[[gnu::flatten]] std::size_t DictionaryKeys::slot_for(Key wanted) const {
  const std::size_t last = slots_.size() - 1;
  for (std::size_t slot = mix(mix(0, wanted.first), wanted.second);; ++slot) {
    if (slots_[slot &= last] == 0) return slot;
    const Key held = key(slots_[slot] - 1);
    if (held.first == wanted.first && held.second == wanted.second) return slot;
  }
}

[[gnu::flatten]] void* DictionaryKeys::find_room(Key key) const {
  const std::uint32_t taken = slots_.empty() ? 0 : slots_[slot_for(key)];
  return taken == 0 ? nullptr : room(taken - 1);
}

// A failure to allocate leaves the entries as they were.
void* DictionaryKeys::add_room(Key added) {
  const std::size_t place = size();
  if (2 * place == slots_.size()) {
    const std::size_t slots = std::max<std::size_t>(16, 2 * slots_.size());
    keys_.reserve(slots);
    blocks_.reserve(slots / kValuesPerBlock + 1);
    slots_ = std::vector<std::uint32_t>(slots);
    for (std::uint32_t old = 0; old < place; ++old) slots_[slot_for(key(old))] = old + 1;
  }
  if (place == blocks_.size() * kValuesPerBlock)
    blocks_.push_back(::operator new(kValuesPerBlock* value_bytes_));
  slots_[slot_for(added)] = static_cast<std::uint32_t>(place + 1);
  keys_.push_back(added.first);
  keys_.push_back(added.second);
  return room(place);
}

void DictionaryKeys::forget_keys() {
  keys_.clear();
  slots_.clear();
}

}  // namespace carlo
