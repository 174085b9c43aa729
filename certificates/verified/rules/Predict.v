(** The rule [predict]:
    each vertex model's image is combined with its own multipliers at the step before, and charged. *)

From Svo Require Export Combine.

(** The largest of the bounds on the images of c. *)
Definition predict (f before : frame) (c : list number) (each : list multipliers) : option number :=
  do goals <- back (given f) c;
  do values <- zip_all (fun goal ms =>
    do (rest, b) <- combined before (fst goal) ms;
    do v <- charge (known before) rest; Some (add (add v b) (snd goal))) goals each;
  largest values.

(** One of the images is no smaller than the goal, and its bound is at most the result. *)
Theorem predict_sound f before x x' c each v :
  holds before x -> leads (back (given f)) x x' -> predict f before c each = Some v -> dot c x' <= v.
Proof.
  unfold predict; intros Holds Leads Largest.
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
