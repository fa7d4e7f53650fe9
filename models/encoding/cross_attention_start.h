/* The first weights of the cross-attention network on whitened inputs.
 *
 * From random weights, attention is even, the values average to nothing, and neither gets a useful gradient. So some
 * channels start by passing their input on: each query is then the product of the chunk's strongest directions, each
 * key a direction's product, and attention the power of a beam. All of it is learned from there. */
#pragma once

#include "layers/attention.h"
#include "layers/conv.h"
#include "layers/norm.h"

/* Makes `count` outputs of a convolution with a norm and ReLU, from `first_output` on, copies of as many inputs. */
typedef struct {
    int first_input, first_output, count;
    float gain;
    bool follows_another; /* the inputs are such copies too */
} ag_passed_channels;

void ag_start_passing(const ag_conv_layer *conv, const ag_norm_layer *norm, ag_passed_channels passed);

/* Queries and keys are the first `products` channels, and the values the `values` channels that follow the keys. */
void ag_start_as_beams(const ag_attention_layer *attention, int products, int values);
