/* The Arm run-time ABI's floating-point helpers, on the floating-point unit that every Pi has.
 *
 * Thumb code cannot reach that unit on ARMv6, and Rust code that uses it passes numbers in other
 * registers than Thumb code does. So the program is compiled for software floating point, and these
 * take the place of the routines that it then calls. They give the same results.
 */

#define HELPERS(letter, real)                                       \
    real __aeabi_##letter##add(real a, real b) { return a + b; }    \
    real __aeabi_##letter##sub(real a, real b) { return a - b; }    \
    real __aeabi_##letter##mul(real a, real b) { return a * b; }    \
    real __aeabi_##letter##div(real a, real b) { return a / b; }    \
    int __aeabi_##letter##cmpeq(real a, real b) { return a == b; }  \
    int __aeabi_##letter##cmplt(real a, real b) { return a < b; }   \
    int __aeabi_##letter##cmple(real a, real b) { return a <= b; }  \
    int __aeabi_##letter##cmpge(real a, real b) { return a >= b; }  \
    int __aeabi_##letter##cmpgt(real a, real b) { return a > b; }   \
    int __aeabi_##letter##cmpun(real a, real b) { return __builtin_isunordered(a, b); } \
    int __aeabi_##letter##2iz(real a) { return a; }                 \
    unsigned __aeabi_##letter##2uiz(real a) { return a; }           \
    real __aeabi_i2##letter(int a) { return a; }                    \
    real __aeabi_ui2##letter(unsigned a) { return a; }

HELPERS(f, float)
HELPERS(d, double)

double __aeabi_f2d(float a) { return a; }
float __aeabi_d2f(double a) { return a; }

float sqrtf(float a) {
    __asm__("vsqrt.f32 %0, %0" : "+t"(a));
    return a;
}
