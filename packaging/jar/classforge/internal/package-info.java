/** What the jar's entry points and the two plugins share. It promises nothing to other programs. */
package classforge.internal;
