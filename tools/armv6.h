/* Labels assembly as ARMv6. ring's has parts for ARMv7, which run only on such a processor. Seeing that
 * label, the linker would use ARMv7's longer branches throughout the program.
 */
#ifdef __ASSEMBLER__
.object_arch armv6
#endif
