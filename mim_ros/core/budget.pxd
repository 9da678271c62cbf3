cdef extern from *:
    """
    #include <cmath>
    struct Account { double spent = 0, budget = INFINITY, ceiling = INFINITY; };
    static thread_local Account account;
    """
    # Each thread has its own. Cython cannot declare that.
    cdef cppclass Account:
        double spent
        double budget  # of the whole plan
        double ceiling  # at which the search that is running must end
    Account account

cdef void open_account(double budget, double spent) noexcept nogil
cdef void close_account() noexcept nogil
cdef void spend(double operations) noexcept nogil
cdef bint is_exhausted() noexcept nogil
cdef double hold_back() noexcept nogil
cdef void release(double ceiling) noexcept nogil
