#!/bin/sh
# Makes the built-in sounds in prompts/. Needs espeak-ng and sox.
set -eu
cd "$(dirname "$0")/../prompts"

# 16 kHz mono is what the mixer runs at. Without dither, the same programs give the same bytes.
FORMAT="-r 16000 -c 1 -b 16"

# Slower and softer than espeak's default. The filters take the buzz off its top, and both ends are trimmed.
say() {
  espeak-ng -v en-us+f3 -s 150 -p 42 -a 70 --stdout "$2" |
    sox -D -V1 -t wav - $FORMAT "$1.wav" gain -6 highpass 110 equalizer 300 1q +2 treble -4 4500 \
      compand 0.005,0.1 -60,-60,-35,-27,-15,-14,0,-8 rate -v 16000 \
      silence 1 0.005 0.1% reverse silence 1 0.005 0.1% fade t 0.02 reverse fade t 0.005 norm -8
}

# Notes of a given length, each struck softly and left to die away.
chime() {
  name=$1 length=$2
  shift 2
  for hertz; do
    sox -D -n $FORMAT -e signed -t raw - synth "$length" sine "$hertz" fade h 0.012 "$length" 0.08 gain -18
  done | sox -D $FORMAT -e signed -t raw - "$name.wav"
}

say enter-pin "Please enter the meeting pin, then press the pound key."
say wrong-pin "Sorry, that pin is not correct."
say goodbye "Goodbye."
say locked "Sorry, this meeting is locked."
say waiting "Please wait. A moderator will let you in."
say muted "You are muted."
say unmuted "You are no longer muted."

# No two notes sound together, so no gateway can take a tone for a key press.
chime join 0.12 587.33 880
chime leave 0.12 880 587.33
chime recording-started 0.16 523.25 659.26 783.99 1046.5
chime recording-stopped 0.16 1046.5 783.99 659.26 523.25
