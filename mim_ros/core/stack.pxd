cdef extern from *:
    """
    #include <cstddef>
    #ifdef __linux__
    #include <pthread.h>
    #endif
    static inline size_t stack_left() {
    #ifdef __linux__
        static thread_local char* bottom = nullptr;
        pthread_attr_t attributes;
        size_t size;
        if (!bottom && pthread_getattr_np(pthread_self(), &attributes) == 0) {
            pthread_attr_getstack(&attributes, (void**)&bottom, &size);
            pthread_attr_destroy(&attributes);
        }
        return (size_t)&size - (size_t)bottom;
    #else
        return (size_t)-1;
    #endif
    }
    """
    size_t stack_left() noexcept nogil  # in bytes; very many where the system does not say

cdef bint has_small_stack() noexcept nogil
