#pragma once

#include <boost/smart_ptr/intrusive_ptr.hpp>
#include <boost/unordered/unordered_flat_set.hpp>
#include <cstddef>

namespace hopd::rib {

template <typename Object>
using Ref = boost::intrusive_ptr<Object>;

template <typename Object, typename Key>
class InternPool;

/// The base of an object that exists once for each key, for as long as a `Ref` to it does.
template <typename Object, typename Key>
class Interned {
 public:
  explicit Interned(Key identity) : key(std::move(identity)) {}
  Interned(const Interned&) = delete;
  Interned& operator=(const Interned&) = delete;

  const Key key;

 private:
  friend class InternPool<Object, Key>;
  friend void intrusive_ptr_add_ref(Interned* object) { ++object->uses_; }
  friend void intrusive_ptr_release(Interned* object) {
    if (--object->uses_ == 0) object->pool_->destroy(static_cast<Object*>(object));
  }

  InternPool<Object, Key>* pool_ = nullptr;
  std::size_t uses_ = 0;
};

/// It must outlive every `Ref` that it gave.
template <typename Object, typename Key>
class InternPool {
 public:
  InternPool() = default;
  InternPool(const InternPool&) = delete;
  InternPool& operator=(const InternPool&) = delete;

  /// A new object is made of the key and `arguments`.
  template <typename... Arguments>
  Ref<Object> get(const Key& key, Arguments&... arguments) {
    if (Object* known = find(key)) return known;
    auto* object = new Object(key, arguments...);
    object->pool_ = this;
    objects_.insert(object);
    return object;
  }

  Object* find(const Key& key) const {
    const auto found = objects_.find(key);
    return found != objects_.end() ? *found : nullptr;
  }

  auto begin() const { return objects_.begin(); }
  auto end() const { return objects_.end(); }

  [[gnu::noinline]] void destroy(Object* object) {
    objects_.erase(object);
    delete object;
  }

 private:
  struct ByKey {
    using is_transparent = void;

    std::size_t operator()(const Key& key) const { return hash_value(key); }
    std::size_t operator()(const Object* object) const { return hash_value(object->key); }
    bool operator()(const Key& key, const Object* object) const { return key == object->key; }
    bool operator()(const Object* left, const Object* right) const { return left == right; }
  };

  boost::unordered_flat_set<Object*, ByKey, ByKey> objects_;
};

/// Folds words into a hash that the table mixes further.
template <typename... Words>
constexpr std::size_t fold_hash(std::size_t hash, Words... words) {
  ((hash = (hash ^ hash >> 29 ^ static_cast<std::size_t>(words)) * 0x9e3779b97f4a7c15), ...);
  return hash;
}

}  // namespace hopd::rib
