(** The rule [carry]: move to the step before with a chosen normal, and charge each image's difference from it.
    Each vertex model may have its own multipliers, with which that difference is first combined. *)

From Svo Require Export Combine.

(** Returns b with c·x(k+1) <= normal·x(k) + b. *)
Definition carry (f before : frame) (c normal : list number) (each : option (list multipliers)) : option number :=
  do goals <- back (given f) c;
  do values <- zip_all (fun goal ms =>
      do (rest, b) <- combined before (axpy (fst goal) (neg one) normal) ms;
      do v <- charge (known before) rest; Some (add (add v b) (snd goal)))
    goals match each with Some own => own | None => map (fun _ => []) goals end;
  largest values.

(** One of the images is no smaller than the goal, and its difference from the normal is at most the result. *)
Theorem carry_sound f before x x' c normal each v :
  holds before x -> leads (back (given f)) x x' -> carry f before c normal each = Some v ->
  dot c x' <= dot normal x + v.
Proof.
  unfold carry; intros Holds Leads Largest.
  destruct back as [goals|] eqn:Goals; [|easy].
  destruct zip_all as [values|] eqn:Each; [|easy].
  destruct (Leads _ _ Goals) as (goal & Listed & NoSmaller).
  destruct (zip_all_in _ _ _ _ _ Each Listed) as (ms & own & Own & _ & AtMost).
  apply (largest_spec _ _ _ Largest) in AtMost.
  destruct combined as [[rest b]|] eqn:Combined in Own; [|easy].
  destruct charge eqn:Charged in Own; [|easy].
  injection Own as <-.
  apply (combine_sound _ _ _ Holds) in Combined.
  apply (charge_sound _ _ x) in Charged; [|apply Holds].
  reals; lra.
Qed.
