/* The parts of a graph that takes audio. Each is the ONNX form of the C code that its file names, and
 * tests/python/test_front_end.py compares the two. Audio is [batch][channels][samples]. */
#pragma once

#include "infer/onnx/front_end.h"
#include "infer/onnx/math.h"

/* The traced network. */
term ag_term_network(const term *inputs, int count);

/* A spectrum is [batch][frames][bins][channels]. The first transform takes the frames that lie wholly within the audio,
 * and their first `bins`. The others are ag_stft_forward() and ag_stft_inverse(). */
complex_term ag_term_frames_stft(term audio, ag_stft_options options, int bins);
complex_term ag_term_stft(term audio, ag_stft_options options);
term ag_term_inverse_stft(complex_term spectrum, ag_stft_options options, term length);
/* ag_filter_matrix_add() */
term ag_term_filter(term audio, ag_filter_matrix *filter);

/* False, with the reason, for features that have no ONNX form. */
bool ag_features_have_onnx_form(const ag_features *features, ag_error *error);
/* The features of a chunk, for each of the field's first `rotations` channel swaps: [rotations * batch][frames].. */
term ag_term_features(term chunk, const ag_predictor *predictor, int rotations);

/* The heads. Each takes a chunk with its context, and gives [batch][steps][width]. */
term ag_term_seld(term chunk, const ag_front_end *front_end);
term ag_term_doa(term chunk, const ag_front_end *front_end);
term ag_term_separation(term chunk, const ag_front_end *front_end);
term ag_term_encoding(term chunk, const ag_front_end *front_end);

/* From a field at the network's level, with the target in front, to the separated sound. */
term ag_term_beam_bank(term field, const ag_predictor *predictor);
/* ag_bank_dereverberate(), for the first `bins`. The parts and the banded beam's output are spectra. */
complex_term ag_term_dereverberate(complex_term parts, complex_term banded, int bins);
