"""Writes the toy scorer of my_ideas as an ONNX file: python make_onnx.py FILE"""

import sys

import onnx

model = onnx.parser.parse_model("""
    <ir_version: 8, opset_import: ["": 17]>
    large_waves (float[derivations, 512] eeg) => (float[derivations] log_odds)
    <float usual = {25.0}, float gain = {5.0}>
    {
        size = Abs(eeg)
        mean = ReduceMean<axes = [1], keepdims = 0>(size)
        ratio = Div(mean, usual)
        logarithm = Log(ratio)
        log_odds = Mul(logarithm, gain)
    }
""")
onnx.save(model, sys.argv[1])
