; The directives of the fork that comes with Soot.
.source Fork.java
.class public strictfp Fork
.super java/lang/Object

.class_attribute Mine "AQI="
.synthetic

.inner_class_attr
.inner_class_spec_attr "Fork$1" "null" "null" static .end .inner_class_spec_attr
.inner_class_spec_attr "Fork$B" "Fork" "B" public final .end .inner_class_spec_attr
.end .inner_class_attr

.enclosing_method_attr "Outer" "m" "()V"

.deprecated

.signature_attr "Ljava/lang/Object;"

.runtime_visible_annotation
.annotation "LA;"
.elem .int_kind "n" 5
.elem .bool_kind "z" 1
.elem .enum_kind "e" "LE;" "X"
.elem .cls_kind "c" "LC;"
.elem .arr_kind "a"
.elem .str_kind "a" "x"
.end .arr_elem
.elem .ann_kind "inner"
.annotation "LB;"
.end .annotation
.end .annot_elem
.end .annotation
.end .annotation_attr

.field static final "big" J = 5L .synthetic
.deprecated
.signature_attr "J"

.field "plain" I

.method public abstract m(II)I
.param .runtime_invisible_annotation
.runtime_invisible_annotation
.end .annotation_attr
.runtime_invisible_annotation
.annotation "LP;"
.end .annotation
.end .annotation_attr
.end .param
.annotation_default
.elem .int_kind "default" 7
.end .annotation_default
.end method
.method_attribute Other "Aw=="
