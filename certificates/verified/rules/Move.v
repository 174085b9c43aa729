(** The rule [move]: where there is one vertex model, go to the step before with the goal's exact image.
    Nothing is charged. *)

From Svo Require Export Frames.

(** Returns (c', b) with c·x(k+1) <= c'·x(k) + b. *)
Definition move (f : frame) (c : list number) : option (list number * number) :=
  match back (given f) c with Some [image] => Some image | _ => None end.

(** One of the images is no smaller than the goal, and there is only one. *)
Theorem move_sound f x x' c normal b :
  leads (back (given f)) x x' -> move f c = Some (normal, b) -> dot c x' <= dot normal x + b.
Proof.
  unfold move; intros Leads Moved.
  destruct (back (given f) c) as [[|image [|]]|] eqn:Images; try easy.
  injection Moved as ->.
  destruct (Leads _ _ Images) as (goal & [<-|[]] & NoSmaller).
  exact NoSmaller.
Qed.
