// A thread's own instance of a type that has a destructor.
#pragma once

#ifdef __MINGW32__
#include <pthread.h>
#endif

namespace rnla {

template <class T> T& per_thread() {
#ifdef __MINGW32__
    // There, GCC frees a thread_local's storage before it runs the destructor.
    static const pthread_key_t key = [] {
        pthread_key_t made;
        pthread_key_create(&made, [](void* own) { delete static_cast<T*>(own); });
        return made;
    }();
    if (!pthread_getspecific(key)) pthread_setspecific(key, new T);
    return *static_cast<T*>(pthread_getspecific(key));
#else
    thread_local T own;
    return own;
#endif
}

}  // namespace rnla
